// Package page is the read-only status page, and the history that it plots.
package page

import (
	"embed"
	"encoding/json"
	"net/http"

	"spacegw/internal/status"
)

//go:embed index.html page.css page.js plot.js facts.js format.js
var files embed.FS

// Files returns the page's routes. It loads nothing from elsewhere, and its policy
// would keep a script out of it even if a name were ever taken for markup.
func Files() map[string]http.Handler {
	server := http.FileServerFS(files)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-cache")
		server.ServeHTTP(w, r)
	})
	return map[string]http.Handler{
		"GET /{$}": handler, "GET /page.css": handler, "GET /page.js": handler, "GET /plot.js": handler,
		"GET /facts.js": handler, "GET /format.js": handler, "GET /drops.json": http.HandlerFunc(serveDropMeanings),
	}
}

func serveDropMeanings(w http.ResponseWriter, _ *http.Request) {
	meanings := map[string]string{}
	for _, group := range status.DropGroups {
		for _, reason := range group.Reasons {
			for _, name := range []string{reason.Name, "port_" + reason.Name} {
				meanings[name] = status.DropMeaning(name)
			}
		}
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(meanings) // a client that has gone needs no answer
}
