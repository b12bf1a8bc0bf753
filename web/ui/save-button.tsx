/** Saves a file that was made on this device. */
export function download(name: string, type: string, text: string): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  // Safari reads the blob only after its own "download?" question is answered.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
