import { transaction } from 'storm-orm';
import { Newsletter, User } from '../../../generated/index.js';

const TOPICS = {
  'Barometer Weekly': 'Highs, lows, and what they mean for the weekend.',
  'Cloud Atlas': 'One cloud a week, with how to tell it from its cousins.',
  'The Dew Point': 'Fog, frost and other things that happen before breakfast.',
  'Gale Warning': 'For sailors, and for people who own a garden fence.',
  'Isobar Digest': 'Maps, read slowly.',
  'Monsoon Letters': 'Notes on the rains, from first drop to last.',
  Petrichor: 'Why the street smells as it does after a shower.',
  'Snow Report': 'Depths, drifts and the shapes of flakes.',
};

/** Gives an empty database something to show. */
export async function seed(): Promise<void> {
  await transaction(async () => {
    if (await Newsletter.existsBy({})) return;
    const readers = [1, 2, 3].map((n) => new User({ name: `Reader ${n}`, email: `reader${n}@example.com` }));
    for (const [n, [title, content]] of Object.entries(TOPICS).entries())
      await Newsletter.create({ title, content, users: readers.slice(0, n % 4) });
  });
}
