// Preloaded into a service with --import. The note `a-minute-later` puts its clock a minute ahead; timers are untouched.
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const note = join(process.env.NOTES, 'a-minute-later');
const now = performance.now.bind(performance);
performance.now = () => now() + (existsSync(note) ? 60_000 : 0);
