/** Of the text between "$" and "*", as two hexadecimal digits. */
export function checksumOf(body: string): string {
  let sum = 0;
  for (let at = 0; at < body.length; at++) sum ^= body.charCodeAt(at);
  return (sum & 0xff).toString(16).toUpperCase().padStart(2, "0");
}
