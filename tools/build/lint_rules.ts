/** The project's own rules for `deno lint`. */

const oneDeclaration: Deno.lint.Rule = {
  create: (context) => ({
    VariableDeclaration(node): void {
      if (node.declarations.length < 2 || node.parent.type === "ForStatement") return;
      const keyword = node.parent.type === "ExportNamedDeclaration" ? `export ${node.kind}` : node.kind;
      context.report({
        node,
        message: "Declare one thing in a statement.",
        fix: (fixer) =>
          node.declarations.slice(1).map(({ range }, previous) => {
            const from = node.declarations[previous].range[1];
            const between = context.sourceCode.text.slice(from, range[0]).replace(",", "").trimEnd();
            return fixer.replaceTextRange([from, range[0]], `;${between}\n${keyword} `);
          }),
      });
    },
  }),
};

const hashPrivate: Deno.lint.Rule = {
  create(context) {
    const check = (node: Deno.lint.Node): void => {
      // By its text, since Deno leaves a constructor's parameter without its `accessibility`.
      if (!/^private\s/.test(context.sourceCode.getText(node))) return;
      context.report({ node, message: "Mark a private member as #name." });
    };
    return { PropertyDefinition: check, MethodDefinition: check, TSParameterProperty: check };
  },
};

export default {
  name: "tightrope",
  rules: { "one-declaration": oneDeclaration, "hash-private": hashPrivate },
} satisfies Deno.lint.Plugin;
