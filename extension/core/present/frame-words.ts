import type { Location } from '../model/location.js';
import type { Located } from '../workspace/located.js';

/** A frame's place, and what to say if its statement is not there now. The panel and every text use these same words. */
export function frameWords({ file, line }: Location, located: Located | undefined): { place: string; remark?: string } {
  if (located?.lost) return located.lost;
  if (located && 'label' in located) return { place: located.label };
  return { place: `${file.replace(/^file:\/\/(\/(?=[a-z]:))?/i, '')}:${line}` };
}
