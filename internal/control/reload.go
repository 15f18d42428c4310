package control

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"spacegw/internal/config"
	"spacegw/internal/status"
)

const (
	// reloadTimeout leaves links the time to send what they have queued.
	reloadTimeout   = time.Minute
	statusBadConfig = http.StatusUnprocessableEntity
)

func (a *api) reload(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(reloadTimeout)) // without it, the usual limit holds
	outcome, err := a.gateway.Reload(r.Context())
	if err == nil {
		writeJSON(w, http.StatusOK, outcome)
		return
	}
	code := http.StatusConflict
	if _, bad := errors.AsType[*config.Error](err); bad {
		code = statusBadConfig
	}
	writeError(w, code, fmt.Errorf("%w\nthe reload is refused, and the earlier configuration runs on", err))
}

// Reload has the gateway read its configuration file again. A file that is wrong gives a *config.Error.
func (c *Client) Reload(ctx context.Context) (status.Reloaded, error) {
	ctx, cancel := context.WithTimeout(ctx, reloadTimeout)
	defer cancel()
	return await[status.Reloaded](ctx, c, http.MethodPost, "/v1/reload", nil)
}
