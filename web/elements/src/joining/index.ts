// The screens of joining that do not stand between a good link and its form. They are fetched together.

export { CodeForm } from "../sign-in/code-form.tsx";
export { JoinPage } from "./join-page.tsx";
export { Refusal, SwitchUser } from "./refusal.tsx";
export { JoinedPage, WaitingPage } from "./waiting-page.tsx";
