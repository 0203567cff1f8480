export { type HealthMonitorOptions, healthMonitor } from "./health-monitor.ts";
export { type RunOptions, runUntilStopped } from "./run-until-stopped.ts";
export { type Runner, type RunnerContext, runner } from "./runner.ts";
