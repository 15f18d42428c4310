package main

import (
	"io"
	"time"

	"github.com/spf13/cobra"

	"spacegw/internal/status"
)

// rangePoll is short enough to miss none of ten measurements a second.
const rangePoll = 25 * time.Millisecond

type linkRange struct {
	Name  string       `json:"name"`
	Range status.Range `json:"range"`
}

type rangeReport struct {
	Links []linkRange `json:"links"`
}

func newRangeCommand() *cobra.Command {
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "range [LINK]",
		Short: "Show the distance to the far end, how fast it changes, and the offset between the clocks",
		Args:  cobra.MaximumNArgs(1),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON; with --watch, one object a line")
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "print a line for each measurement, and one when the range is lost")
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		printer := rangePrinter{out: cmd.OutOrStdout(), asJSON: asJSON, watch: watch, shown: map[string]string{}}
		show := func() error {
			gateway, err := client().StatusOf(cmd.Context(), optionalArgument(args))
			if err != nil {
				return err
			}
			return printer.print(gateway.Links)
		}
		if watch {
			return repeat(cmd.Context(), rangePoll, show)
		}
		return show()
	}
	return cmd
}

type rangePrinter struct {
	out           io.Writer
	asJSON, watch bool
	// shown tells each link's latest line from the next.
	shown map[string]string
}

func (p *rangePrinter) print(links []status.Link) error {
	if !p.watch {
		return p.write(links)
	}
	for i, link := range links {
		news := link.Range.Time
		if !link.Range.Valid {
			news = link.Range.WhyNotValid()
		}
		if p.shown[link.Name] != news {
			p.shown[link.Name] = news
			if err := p.write(links[i : i+1]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *rangePrinter) write(links []status.Link) error {
	report := rangeReport{Links: []linkRange{}}
	var text status.Text
	for _, link := range links {
		report.Links = append(report.Links, linkRange{link.Name, link.Range})
		if p.watch {
			link.Range.WriteLine(&text, link.Name, time.Now().UTC().Format(status.RangeTimeLayout))
		} else {
			link.Range.WriteText(&text, link.Name)
		}
	}
	if p.asJSON {
		return printJSON(p.out, report, p.watch)
	}
	if len(links) == 0 {
		text.Line("The gateway runs, and has no links.")
	}
	_, err := io.WriteString(p.out, text.String())
	return err
}
