package config

import (
	"fmt"
	"strings"
)

// suggestion names the valid word nearest to a mistyped one, if any is near.
func suggestion(typed string, valid []string) string {
	const longestTypoBytes = 64
	if len(typed) > longestTypoBytes {
		return ""
	}
	nearest, least := "", max(2, len(typed)/3)+1
	for _, word := range valid {
		distance := editDistance(typed, word)
		if len(typed) > 2 && (strings.Contains(word, typed) || strings.HasPrefix(typed, word)) {
			distance = min(distance, 2)
		}
		if distance < least {
			nearest, least = word, distance
		}
	}
	if nearest == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %s?)", nearest)
}

// editDistance is Levenshtein's.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
