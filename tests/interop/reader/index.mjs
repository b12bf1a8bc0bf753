// A second reader of Keyfold's formats, written from docs/protocol.md with Node's crypto and the @noble packages.
// It shares no code with the product. Each module names the section that it follows: when a format changes,
// change the page first, and this reader from the page.

export * from "./app-data.mjs";
export * from "./bytes.mjs";
export * from "./commits.mjs";
export * from "./entries.mjs";
export * from "./identity.mjs";
export * from "./invitation.mjs";
export * from "./keys.mjs";
export * from "./log.mjs";
export * from "./naming.mjs";
export * from "./opaque.mjs";
export * from "./primitives.mjs";
export * from "./records.mjs";
export * from "./sealing.mjs";
export * from "./shares.mjs";
export * from "./standalone.mjs";
export * from "./sync.mjs";
