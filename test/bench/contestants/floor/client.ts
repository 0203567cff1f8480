export type Query = (sql: string, params: unknown[]) => Promise<any[][]>;

/** Posts to Neon's HTTP endpoint, and gives its reply as it is. */
export async function post(
  url: string,
  body: object,
  send: (target: string, init: RequestInit) => Promise<Response> = fetch,
) {
  const response = await send(`http://${new URL(url).host}/sql`, {
    method: "POST",
    headers: { "Neon-Connection-String": url, "Neon-Raw-Text-Output": "true", "Neon-Array-Mode": "true" },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** Runs a statement, and gives rows of Postgres text. */
export const client =
  (url: string, send?: Parameters<typeof post>[2]): Query =>
  async (query, params) =>
    (
      await post(
        url,
        { query, params: params.map((value) => (value instanceof Date ? value.toISOString() : `${value}`)) },
        send,
      )
    ).rows;
