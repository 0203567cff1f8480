export { type ApiGatewayEvent, type ApiGatewayResult, apiGateway } from "./api-gateway.ts";
export { type LambdaContext, type LambdaHandler, type LambdaOptions, lambda, lambdaContext } from "./lambda.ts";
export { type SqsOptions, type SqsRecord, type SqsResult, sqs } from "./sqs.ts";
export { type ResponseStream, streamingApiGateway, streamingLambda } from "./streaming.ts";
