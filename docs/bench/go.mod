module github.com/huffar/huffar/docs/bench

go 1.26.0

require (
	filippo.io/age v1.3.2
	github.com/google/pprof v0.0.0-20261118010117-084b33a85f63
	github.com/huffar/huffar v0.0.0
	github.com/klauspost/compress v1.20.5
	github.com/minio/minlz v1.3.3
	golang.org/x/sys v0.50.0
)

require (
	filippo.io/hpke v0.4.0 // indirect
	github.com/hanwen/go-fuse/v2 v2.12.1 // indirect
	github.com/klauspost/cpuid/v2 v2.4.2 // indirect
	github.com/klauspost/reedsolomon v1.14.2 // indirect
	github.com/nwaples/rardecode/v2 v2.4.6 // indirect
	github.com/pierrec/lz4/v4 v4.1.34 // indirect
	github.com/stangelandcl/ppmd v0.1.1 // indirect
	github.com/zeebo/xxh3 v1.1.1-0.20261202184556-c6fdb4dbc380 // indirect
	golang.org/x/crypto v0.55.0 // indirect
	golang.org/x/text v0.44.0 // indirect
)

replace github.com/huffar/huffar => ../..
