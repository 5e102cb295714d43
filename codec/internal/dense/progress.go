package dense

import "github.com/huffar/huffar/codec/internal/tasks"

// progress reports a share of a chapter's bytes for each stage that they have passed.
type progress struct {
	runner   tasks.Runner
	chapter  int // where the one in hand starts
	reported int
}

// The stages, each as about the tenths of the work that are done by its end.
const (
	drafted  = 4
	modelled = 5
	chosen   = 6
	finished = 10
)

// reach says that the chapter has passed a stage up to end.
func (p *progress) reach(end, stage int) {
	if done := p.chapter + (end-p.chapter)*stage/finished; done > p.reported {
		p.runner.Advance(done - p.reported)
		p.reported = done
	}
}
