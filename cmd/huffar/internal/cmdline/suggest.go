package cmdline

import (
	"strings"

	"github.com/xrash/smetrics"
)

// nearest returns the word that typed was most likely meant to be, or "" if
// none is close.
func nearest(typed string, words []string) string {
	const prefixBoostFrom, prefixLength = 0.7, 4 // Winkler's constants
	best, bestScore := "", 0.8
	if len(typed) < 2 {
		return ""
	}
	typed = strings.ToLower(typed)
	for _, word := range words {
		if score := smetrics.JaroWinkler(typed, word, prefixBoostFrom, prefixLength); score > bestScore {
			best, bestScore = word, score
		}
	}
	return best
}

func didYouMean(prefix, word string) string {
	if word == "" {
		return ""
	}
	return "; did you mean '" + prefix + word + "'?"
}
