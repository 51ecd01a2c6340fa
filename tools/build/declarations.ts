/** The library's types as one .d.ts file, which holds only what the exports lead to. */
import { mkdtempSync, rmSync } from "node:fs";
import { dirname, isAbsolute, join, relative } from "node:path";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import ts from "typescript";

/** Sources import a .ts file by that name, and protobufjs through the map in deno.json. */
function emitEach(sources: string[], root: string, outDir: string): void {
  // `deno check` has checked the source, with Deno's own libraries.
  const program = ts.createProgram(sources, {
    declaration: true,
    emitDeclarationOnly: true,
    noCheck: true,
    strict: true,
    allowImportingTsExtensions: true,
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    rootDir: root,
    // Lets it name the inner types of packages, none of which the exports lead to.
    baseUrl: root,
    outDir,
  });
  const { diagnostics } = program.emit(
    undefined,
    (path, text) => ts.sys.writeFile(path, text.replace(/((?:from |import\()"[^"]+)\.ts"/g, '$1.js"')),
  );
  const causes = diagnostics.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
  if (causes.length) throw new Error(`the declarations cannot be written: ${causes.join("\n")}`);
}

/** `ambient` are sources that only declare things. */
export async function writeDeclarations(
  entry: string,
  ambient: string[],
  root: string,
  file: string,
): Promise<void> {
  const scratch = mkdtempSync(join(dirname(file), "types-"));
  try {
    emitEach([entry, ...ambient], root, scratch);
    const build = await rollup({
      input: join(scratch, relative(root, entry)).replace(/\.ts$/, ".d.ts"),
      plugins: [dts()],
      external: (name) => !name.startsWith(".") && !isAbsolute(name),
      treeshake: { moduleSideEffects: false },
    });
    await build.write({ file });
    await build.close();
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
