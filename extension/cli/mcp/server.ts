// `prose-console mcp`. It is a bundle of its own, so that the other commands do not load the SDK.
import { resolve } from 'node:path';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import type { ToolAnnotations } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { clip } from '../../../observer/src/protocol/display.js';
import { DATA_NOTICE, fenced, promptParts } from '../../core/present/prompt.js';
import { NoticePrinter } from '../notice-printer.js';
import { printable } from '../output.js';
import { replaysOf } from '../replay.js';
import { currentWorkspace, readOnlyConsole } from '../traces.js';
import { describeFlow, listFlows } from './answers.js';
import { compare, executionNamed, stateHistory } from './execution-answers.js';
import { lineValuesAnswer, replayAnswer } from './replay-answers.js';
import { searchExecutions } from './search-answers.js';

const PAGE_CHARACTERS = 6000;
const LONGEST_LINE = 1000;
const ID = z.string().describe('The id of an execution, or its correlation id');
const PAGE = z.number().int().min(1).default(1).describe('Which page of the answer');
const RUNS_CODE: ToolAnnotations = {
  readOnlyHint: false,
  destructiveHint: false,
  idempotentHint: true,
  openWorldHint: false,
};

/** Whole parts, as many to a page as fit. */
function pageOf(parts: string[], wanted: number, join: (parts: string[]) => string): string {
  const pages: string[][] = [[]];
  let size = 0;
  for (const part of parts) {
    if (size && size + part.length > PAGE_CHARACTERS) {
      pages.push([]);
      size = 0;
    }
    size += part.length + 1;
    pages.at(-1)!.push(part);
  }
  const page = pages[wanted - 1];
  if (!page) throw new Error(`The last page is ${pages.length}.`);
  return `${join(page)}${wanted < pages.length ? `\nPage ${wanted} of ${pages.length}. Ask for page ${wanted + 1} for more.` : ''}`;
}

const linesPage = (lines: string[], page: number): string =>
  lines.length
    ? pageOf(
        lines.map((line) => clip(printable(line), LONGEST_LINE)),
        page,
        (shown) => `${DATA_NOTICE}\n${fenced(shown.join('\n'), 'text', Infinity)}`,
      )
    : 'There are none.';

export async function serveMcp(folders: string[], version: string, allowsReplay: boolean): Promise<void> {
  const live = readOnlyConsole((folders.length ? folders : [currentWorkspace()]).map((folder) => resolve(folder)));
  const { traces } = live;
  const printer = new NoticePrinter(live);
  const server = new McpServer(
    { name: 'prose-console', version },
    {
      instructions:
        'Recorded executions of the @celom/prose flows in this workspace. To debug, search for status:failed or has:warning, and explain one.',
    },
  );

  function tool<Shape extends z.ZodRawShape>(
    name: string,
    description: string,
    shape: Shape,
    answer: (args: z.output<z.ZodObject<Shape>>, page: number) => Promise<string> | string,
    annotations: ToolAnnotations = { readOnlyHint: true, openWorldHint: false },
  ): void {
    const inputSchema: z.ZodRawShape = { ...shape, page: PAGE };
    server.registerTool(name, { description, inputSchema, annotations }, async (args) => {
      // The agent has been editing, and the app running, since the last call.
      await Promise.all([live.catchUp(), traces.index.rescan()]);
      printer.print();
      return {
        content: [{ type: 'text', text: await answer(args as z.output<z.ZodObject<Shape>>, args.page as number) }],
      };
    });
  }

  tool('list_flows', 'Every flow, with its file:line, runs, latency and failure rate.', {}, (_, page) =>
    linesPage(listFlows(traces), page),
  );
  tool(
    'describe_flow',
    "A flow's steps, each with its file:line, the state that it reads and writes and its figures, its failures by cause, its warnings, and its usual queries and requests.",
    { flow: z.string().describe('The name of the flow') },
    ({ flow }, page) => linesPage(describeFlow(traces, flow), page),
  );
  tool(
    'search_executions',
    'Finds executions, newest first. Every term must hold: free text, flow:NAME, step:NAME, status:failed, id:, run:, process:, is:test, test:"part of its name", has:warning, warning:KIND, call:"part of a statement or URL", since:10m, duration>200ms, retries>0, input.userId=u42, state.total>100, error:declined, "quoted text", and - to negate. OR joins the two terms beside it. A rerun answers to its correlation id only with is:rerun.',
    { query: z.string().describe('The terms, or nothing for all') },
    async ({ query }, page) => linesPage(await searchExecutions(traces, query), page),
  );
  tool(
    'explain_execution',
    "One execution: its error, warnings, input, each step's state changes, queries, requests, logs and events, its output, the source of the handlers concerned, and how the most similar success differed.",
    { id: ID },
    async ({ id }, page) =>
      pageOf(await promptParts(traces, executionNamed(traces, id).id), page, (shown) =>
        [...(page > 1 ? [DATA_NOTICE] : []), ...shown].join('\n\n'),
      ),
  );
  tool(
    'state_history',
    'Each step of an execution that wrote a path of the state, with the value before and after, and its file:line.',
    { id: ID, path: z.string().describe('Such as cart.items[2].qty, as in the final state, or input.items[0]') },
    async ({ id, path }, page) => linesPage(await stateHistory(traces, id, path), page),
  );
  tool(
    'compare_executions',
    'Where two executions differ in input, path, state, events, output and error, and their first difference.',
    { id: ID, with: ID.optional().describe('The other execution. By default, the most similar success') },
    async ({ id, with: other }, page) => linesPage(await compare(traces, id, other), page),
  );

  const replays = replaysOf(traces);
  if (allowsReplay) {
    tool(
      'replay',
      "Runs the workspace's code. Replays recorded executions on the code as it is saved now, with no side effects, and says which are the same, which changed and how, and what could not be checked. Use it to check an edit. Code behind ctx.deps is not run.",
      {
        id: ID.optional(),
        query: z.string().optional().describe("As for search_executions. With neither, each flow's latest 200"),
      },
      async ({ id, query }, page) => linesPage(await replayAnswer(replays, id, query), page),
      RUNS_CODE,
    );
    tool(
      'line_values',
      "Runs the workspace's code. Replays one execution, and gives what each line of a step computed, with its callbacks and helpers, and the lines that did not run.",
      { id: ID, step: z.string().describe('The name of the step') },
      async ({ id, step }, page) => linesPage(await lineValuesAnswer(replays, id, step), page),
      RUNS_CODE,
    );
  }

  const stop = (): void => {
    replays.dispose();
    live.dispose();
    printer.finish();
    void server.close();
  };
  process.stdin.once('end', stop);
  process.once('SIGINT', stop).once('SIGTERM', stop);
  await server.connect(new StdioServerTransport());
}
