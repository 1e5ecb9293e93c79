package main

import (
	"context"
	"flag"
	"log"
	"net"
	"os"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/extworker"
	"google.golang.org/grpc"
)

// A pool gives each worker a loopback of its own. Beam's refuses a second worker with one id, as two task managers have.
type pool struct {
	fnpb.UnimplementedBeamFnExternalWorkerPoolServer
}

func (pool) StartWorker(ctx context.Context, request *fnpb.StartWorkerRequest) (*fnpb.StartWorkerResponse, error) {
	loopback, err := extworker.StartLoopback(context.Background(), 0)
	if err != nil {
		return nil, err
	}
	return loopback.StartWorker(ctx, request)
}

// A worker ends when its task manager hangs up.
func (pool) StopWorker(context.Context, *fnpb.StopWorkerRequest) (*fnpb.StopWorkerResponse, error) {
	return &fnpb.StopWorkerResponse{}, nil
}

func runWorkersHere() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	server := grpc.NewServer()
	fnpb.RegisterBeamFnExternalWorkerPoolServer(server, pool{})
	go server.Serve(listener)
	// Otherwise Beam would compile and stage a program that no worker here needs.
	flag.Set("worker_binary", os.DevNull)
	flag.Set("environment_type", "EXTERNAL")
	flag.Set("environment_config", listener.Addr().String())
}
