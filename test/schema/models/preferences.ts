import { z } from 'zod';

export const Preferences = z.object({
  theme: z.enum(['light', 'dark']),
  size: z.number().min(8),
  fonts: z.array(z.string()).optional(),
});
