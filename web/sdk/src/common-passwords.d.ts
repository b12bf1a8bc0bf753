/**
 * The build makes this module, as a file of its own. The passwords are sorted and in lower case. Before each, a capital
 * stands for how many characters it shares with the one before, from `A` for none.
 */
export const packed: string;
