import type { Result, RowCounts } from "../../core/contracts/driver.ts";
import { reportedRows } from "../../core/transport/row-counts.ts";

interface PipelineBody {
  results?: ({ response?: { result?: { step_results?: unknown[] } } } | null)[];
}

/** Keeps the rows read and written that the server reports for each statement, which the client drops. */
export class RowCounter {
  private steps: (RowCounts | undefined)[] = [];

  /** Looks at the body when the client parses it, so that it is parsed only once. */
  watch(response: Response): Response {
    const parse = response.json.bind(response);
    const json = async (): Promise<unknown> => {
      const body = (await parse()) as PipelineBody | null;
      const results = Array.isArray(body?.results) ? body.results : [];
      const result = results.findLast((one) => one?.response?.result)?.response?.result;
      if (result) this.steps = (Array.isArray(result.step_results) ? result.step_results : [result]).map(reportedRows);
      return body;
    };
    // @hono/node-server replaces Response with a class whose methods cannot be assigned to.
    return Object.defineProperty(response, "json", { value: json, configurable: true });
  }

  /** Gives the last answer's counts to its results. */
  addTo(results: Result[]): Result[] {
    const { steps } = this;
    // The client's own steps are one BEGIN before ours, and whatever ends the transaction after them.
    const first = steps.length > results.length ? 1 : 0;
    return results.map((result, i) => (steps[first + i] ? { ...result, counts: steps[first + i] } : result));
  }
}
