import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** The source files that leave code in the bundle of an app with this text. */
export async function bundledFiles(contents: string): Promise<string[]> {
  const { metafile } = await build({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    tsconfig: "tsconfig.json",
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
  });
  return Object.entries(Object.values(metafile.outputs)[0]!.inputs)
    .filter(([, { bytesInOutput }]) => bytesInOutput)
    .map(([file]) => file);
}
