import type { JSX } from 'preact';
import type { FlowBrief } from '../../extension/core/workspace/flow-directory.js';

export function FlowOptions({ flows }: { flows: FlowBrief[] }): JSX.Element {
  return (
    <>
      {flows.map(({ key, name, where }) => (
        <option key={key} value={key}>
          {where ? `${name} (${where})` : name}
        </option>
      ))}
    </>
  );
}
