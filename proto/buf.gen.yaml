version: v2
clean: true
plugins:
  - local: protoc-gen-ts_proto
    out: proto/gen
    opt:
      - esModuleInterop=true
      - importSuffix=.ts
      - outputServices=grpc-js
      - outputJsonMethods=false
      - outputClientImpl=false
      - exportCommonSymbols=false
      - useExactTypes=false
      - useOptionals=messages
      - oneof=unions
      - annotateFilesWithVersion=false
