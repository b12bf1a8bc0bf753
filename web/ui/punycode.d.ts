declare module "punycode.js" {
  export function decode(encoded: string): string;
}
