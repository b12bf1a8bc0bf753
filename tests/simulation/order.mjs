// An order is a list of steps, each a list of words. As text: `backup; put ann1 home a online & rotate bob1 home`,
// where `&` joins steps that run at the same time.

import { randomness } from "../support/random.mjs";
import { STEPS } from "./steps/index.mjs";
import { CAST, OPENING } from "./world/cast.mjs";

const LENGTH = 50;
/** Of the seeds, those that have a kind of step. */
const SHARE = 0.55;

/** Gives `[{ name, words, withPrevious }]`. */
export function parseOrder(text) {
  return [...text.matchAll(/(&?)\s*([^;&\s][^;&]*)/g)].map(([, joiner, step]) => {
    const [name, ...words] = step.trim().split(/\s+/);
    if (STEPS[name]?.takes.length !== words.length) throw new Error(`There is no such step: ${step}`);
    return { name, words, withPrevious: joiner === "&" };
  });
}

export function printOrder(order) {
  const joiner = ({ withPrevious }, index) => (index === 0 ? "" : withPrevious ? " & " : "; ");
  return order.map((step, index) => joiner(step, index) + [step.name, ...step.words].join(" ")).join("");
}

/**
 * Each seed leaves out some kinds of step, and stays with a device for a while. A fault that needs five particular
 * steps is then met far sooner than if all were always as likely.
 */
export function randomOrder(seed) {
  const random = randomness(seed);
  const kinds = Object.keys(STEPS).filter((name) => random.chance(STEPS[name].share ?? SHARE));
  const order = parseOrder(OPENING);
  const add = (name, device) => {
    const { takes, races, by = CAST.device } = STEPS[name];
    const actor = by.includes(device) ? device : random.pick(by);
    const choices = { ...CAST, device: [actor], account: accountsFor(actor, order) };
    const words = takes.map((kind) => random.pick(choices[kind] ?? kind));
    const previous = order.at(-1);
    const isApart = previous.words[0] !== actor && !STEPS[previous.name].leadsTo?.includes(name);
    const mayRace = isApart && races && STEPS[previous.name].races && !previous.withPrevious;
    order.push({ name, words, withPrevious: Boolean(mayRace && random.chance(0.5)) });
    return actor;
  };

  if (kinds.includes("restore"))
    order.splice(order.length - random.pick([0, 0, 0, 1, 2]), 0, ...parseOrder("backup"));
  for (let device, name; order.length < LENGTH; ) {
    const isDue = (name) => !STEPS[name].after || order.some((step) => step.name === STEPS[name].after);
    const follows = STEPS[name]?.leadsTo && random.chance(0.7);
    const weighted = kinds.filter(isDue).flatMap((kind) => Array(STEPS[kind].weight).fill(kind));
    name = random.pick(follows ? STEPS[name].leadsTo : weighted);
    device = add(name, (follows ? !STEPS[name].by : random.chance(0.5)) ? device : undefined);
  }
  return order;
}

/** Mostly the shared one, and otherwise one that the device has had to do with. */
function accountsFor(device, order) {
  const own = order.filter(
    ({ name, words }) => name === "create" && words[0].slice(0, -1) === device.slice(0, -1),
  );
  const joinable = order.filter(({ name }) => name === "invite");
  return ["home", "home", "home", ...new Set([...own, ...joinable].map(({ words }) => words[1]))];
}
