// Package page is the read-only status page, and the history that it plots.
package page

import (
	"embed"
	"net/http"
)

//go:embed index.html page.css page.js plot.js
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
	return map[string]http.Handler{"GET /{$}": handler, "GET /page.css": handler, "GET /page.js": handler, "GET /plot.js": handler}
}
