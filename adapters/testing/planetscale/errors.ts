export interface MysqlError extends Error {
  errno: number;
  sqlState: string;
  /** The gRPC status, where the error number does not imply it. */
  status?: string;
  /** What Vitess says before it. */
  prefix?: string;
}

export const mysqlError = (errno: number, sqlState: string, message: string, status?: string): MysqlError =>
  Object.assign(new Error(message), { errno, sqlState }, status === undefined ? {} : { status });

/** An error of Vitess's own gateway, which has no number. */
export const gateError = (message: string, status: string): MysqlError => mysqlError(0, "", message, status);

export const isMysqlError = (error: unknown): error is MysqlError =>
  error instanceof Error && typeof (error as MysqlError).sqlState === "string";

const STATUSES: Record<string, number[]> = {
  AlreadyExists: [1007, 1022, 1050, 1062, 1169],
  Aborted: [1213],
  DeadlineExceeded: [1205],
  Canceled: [1317],
  NotFound: [1049, 1054, 1091, 1146],
  FailedPrecondition: [1216, 1217, 1451, 1452],
  InvalidArgument: [1048, 1052, 1060, 1061, 1064, 1065, 1093, 1101, 1136, 1170, 1264, 1292, 1366, 1406],
  Unimplemented: [1235],
};

/** Vitess gives the error number only inside the text, along with the statement. */
export function vitessError(error: MysqlError, sql: string, keyspace: string, caller: string) {
  const status = error.status ?? Object.keys(STATUSES).find((key) => STATUSES[key]?.includes(error.errno)) ?? "Unknown";
  const code = status.replace(/(?<=.)[A-Z]/g, "_$&").toUpperCase();
  if (error.errno === 0) return { code, message: error.message };
  return {
    code,
    message:
      `${error.prefix ?? ""}target: ${keyspace}.-.primary: vttablet: rpc error: code = ${status} desc = ${error.message} ` +
      `(errno ${error.errno}) (sqlstate ${error.sqlState}) (CallerID: ${caller}): ` +
      `Sql: ${JSON.stringify(sql.slice(0, 512))}, BindVars: {}`,
  };
}
