export { type ApiGatewayResult, apiGateway, type ProxyResult } from "./api-gateway.ts";
export type { ApiGatewayEvent, ProxyEvent } from "./http-events.ts";
export { type LambdaContext, type LambdaHandler, type LambdaOptions, lambda, lambdaContext } from "./lambda.ts";
export { type SqsOptions, type SqsRecord, type SqsResult, sqs } from "./sqs.ts";
export { type ResponseStream, streamingApiGateway, streamingLambda } from "./streaming.ts";
