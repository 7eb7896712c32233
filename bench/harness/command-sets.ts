/** Commands, and what else is said in the same voices. */
export interface CommandSet {
  voices: string[];
  commands: string[];
  /** Each sounds like a command, or has one in it. */
  nearMisses: string[];
  /** Short things that people say. */
  remarks: string[];
}

const list = (text: string): string[] => text.trim().split(/\s*,\s*/);

/** The thresholds were set on `tune`. The two share no voice and no command. */
export const COMMAND_SETS: Record<string, CommandSet> = {
  tune: {
    voices: ['awb', 'kal16', 'en_US-ljspeech-medium'],
    commands: list(`
      run, run fast, jump, duck, fire, reload, crouch, map, inventory, north, south, east, west, six, eight, nine, ten,
      zero, lights on, lights off, dim the lights, lock the door, unlock the door, warmer, cooler, call home, hang up,
      answer, channel 5, channel 12, set a timer, snooze, shuffle, skip, repeat, take a photo, flash, bold, italic,
      underline, new line, indent, accept, reject, look, look around, take, drop, wait, quit`),
    nearMisses: list(`
      run away, run faster please, dump, luck, higher, unload, couch, nap, mouth, feast, best, sticks, late, fine, then,
      hero, lights, the lights are on, lock the car, call Tom, hang on, channel 7, set a table, take a break, cold,
      look at that, wait a minute, I quit, do not jump, new lion`),
    remarks: list(`
      good morning, thank you, what time is it, I am hungry, never mind, hello, maybe, banana, see you later, of course,
      where is my coat, Wednesday, that was funny, sorry, excuse me, really, it is raining, okay, water, seventeen`),
  },
  eval: {
    voices: ['rms', 'slt', 'en_US-john-medium', 'en_GB-cori-high'],
    commands: list(`
      go, go up, go down, go back, go forward, left, right, stop, start, pause, play, next, previous, yes, no, one, two,
      three, four, five, undo, redo, copy, paste, delete, select all, save, save as, open, close, close window, new tab,
      zoom in, zoom out, scroll up, scroll down, page 2, page 30, volume up, volume down, mute, help, cancel, search,
      refresh, print, send, reply, turn left, turn right`),
    nearMisses: list(`
      go away, go to bed, grow up, slow down, lift, bright, shop, smart, pray, text, guess, snow, tree, door, hive,
      coffee, taste, select one, save me, open the door, close your eyes, new car, zoom, page 9, volume, cute,
      help me out, do not stop, turn around, I said no`),
    remarks: list(`
      good evening, thanks a lot, how are you, I am tired, no idea, goodbye, perhaps, orange, talk to you soon, why not,
      who was that, Saturday, this is great, pardon, bless you, wow, the kettle is boiling, all done, paper, forty`),
  },
};
