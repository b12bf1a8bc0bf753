// Reading back a row or file that the `encrypt` step has noted.

export async function bytesOf(stream) {
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Undefined if `view` decrypts it. */
export async function failureToDecrypt(view, { form, sealed, token }) {
  try {
    const bytes = await (form === "row"
      ? view.decrypt(sealed, token)
      : bytesOf(await view.decryptFile(sealed, token)));
    return Buffer.from(bytes).toString() === token ? undefined : `decrypts the ${form} ${token} wrongly`;
  } catch (error) {
    return `cannot decrypt the ${form} ${token}: ${error.code ?? error}`;
  }
}
