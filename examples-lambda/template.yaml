AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: A stock-keeping API and its queue, on Selvedge

Parameters:
  DatabaseUrl:
    Type: String
    NoEcho: true
    Description: The URL of a Turso, Neon or PlanetScale database
  DatabaseToken:
    Type: String
    NoEcho: true
    Default: ""
    Description: Turso's token. The others have their password in the URL

Globals:
  Function:
    Runtime: nodejs24.x
    Architectures: [arm64]
    MemorySize: 512
    Timeout: 10
    Environment:
      Variables:
        DATABASE_URL: !Ref DatabaseUrl
        DATABASE_TOKEN: !Ref DatabaseToken

Resources:
  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      # The function checks no caller, so requests must be signed.
      Auth:
        EnableIamAuthorizer: true
        DefaultAuthorizer: AWS_IAM

  HttpFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: dist/
      Handler: index.http
      Events:
        Requests:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Path: /{proxy+}
            Method: ANY
            PayloadFormatVersion: "2.0"

  QueueFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: dist/
      Handler: index.queue
      Events:
        Movements:
          Type: SQS
          Properties:
            Queue: !GetAtt Movements.Arn
            # Without this, SQS would delete the messages that failed along with the rest.
            FunctionResponseTypes: [ReportBatchItemFailures]

  Movements:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 60
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt FailedMovements.Arn
        maxReceiveCount: 5

  FailedMovements:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600

Outputs:
  ApiUrl:
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  QueueUrl:
    Value: !Ref Movements
