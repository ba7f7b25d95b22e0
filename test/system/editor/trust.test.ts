import assert from 'node:assert/strict';
import { copyOfShop } from '../../support/files.js';
import { afterThisTest } from '../../support/root-hooks.js';
import { OPENING_MS, Workbench } from './support/workbench.js';

describe('a workspace that is not trusted', function () {
  this.timeout(OPENING_MS);

  it('shows its flows, and offers nothing that runs code', async () => {
    const editor = new Workbench();
    afterThisTest(() => editor.close());
    await editor.open(copyOfShop(), { asksForTrust: true });

    await editor.page.getByRole('button', { name: /No, I don't trust/ }).click();
    await editor.openSidebar();
    await editor.item(/^process-order.*never run/).waitFor();
    await editor.page.getByText('until you trust this workspace').waitFor();
    await editor.openPalette();
    await editor.type('>Prose: ');
    await editor.quickInput.getByText('Open Console').waitFor();
    assert.doesNotMatch(await editor.quickInput.innerText(), /Run with Console|Traced Terminal|Replay|Line Values/);
  });
});
