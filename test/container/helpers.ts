export const sleep = (ms = 0) => new Promise<void>((resolve) => setTimeout(resolve, ms));
export const never = () => new Promise<never>(() => {});
export const rejection = (work: Promise<unknown>): Promise<any> =>
  work.then(
    () => Promise.reject(new Error("It did not reject.")),
    (error) => error,
  );
export const throwing = (error: unknown) => (): never => {
  throw error;
};
