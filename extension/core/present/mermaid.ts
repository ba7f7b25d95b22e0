import type { GraphNode } from './graph-types.js';

/** A way out of the diagram so far, and the word on its arrow. */
type Tail = [id: string, label?: string];

const reference = (character: string): string => `#${character.codePointAt(0)};`;

/**
 * Everything that Mermaid could take for syntax, Markdown or HTML becomes a character reference. It finds the
 * statement `direction TB` anywhere in a line, even within quotes, so the space in that is one too.
 */
function quoted(text: string): string {
  const safe = text
    .replace(/\s+/g, ' ')
    .replace(/[^\p{L}\p{N} .,()·'-]/gu, reference)
    .replace(/(?<=direction) /gi, reference);
  return `"${safe || ' '}"`;
}

export function toMermaid(flowName: string, nodes: GraphNode[]): string {
  const shapes = [`start([${quoted(flowName)}])`];
  const arrows: string[] = [];
  let tails: Tail[] = [['start']];
  const enter = (id: string, from: Tail[] = tails): void => {
    for (const [tail, label] of from) arrows.push(`${tail} -->${label ? `|${label}|` : ''} ${id}`);
  };

  nodes.forEach(({ name, kind, condition, isOptional, facts, group, branches }, index) => {
    const id = `s${index}`;
    if (group && group.id !== nodes[index - 1]?.group?.id) shapes.push(`subgraph g${index} [${quoted(group.label)}]`);
    const bypass: Tail[] = isOptional ? [...tails] : [];
    if (condition !== undefined || kind === 'break') {
      shapes.push(`${id}if{${quoted(condition ?? name)}}`);
      enter(`${id}if`);
      bypass.push([`${id}if`, 'no']);
      tails = [[`${id}if`, 'yes']];
    }
    const text = quoted([name, ...facts].join(' · '));
    shapes.push(
      kind === 'break'
        ? `${id}([exit early])`
        : kind === 'transaction'
          ? `${id}[(${text})]`
          : kind === 'event'
            ? `${id}>${text}]`
            : `${id}[${text}]`,
    );
    enter(id);
    tails = kind === 'break' ? [] : branches.length ? branches.map((_, branch): Tail => [`${id}b${branch}`]) : [[id]];
    branches.forEach((branch, at) => {
      shapes.push(`${id}b${at}[${quoted(branch.name)}]`);
      enter(`${id}b${at}`, [[id]]);
    });
    tails = tails.concat(bypass);
    if (group && group.id !== nodes[index + 1]?.group?.id) shapes.push('end');
  });
  enter('done');
  return ['flowchart TD', ...[...shapes, 'done([done])', ...arrows].map((line) => `  ${line}`), ''].join('\n');
}
