package ccsds

import (
	"slices"

	"spacegw/encap/fecf"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
)

// protocol is what the configuration must know of a format.
type protocol struct {
	name             string
	maxSCID, maxVCID int
	maxSubchannel    int // 0 where there are none
	maxFrameBytes    int
	fecf             fecf.Kind
	// alwaysFixed formats have neither a length field nor COP-1, and frame every slot of the line.
	alwaysFixed bool
	// commandsOnly formats have frames of variable length, no idle frames and no OCF.
	commandsOnly bool
	// unified formats have a destination flag and a 32-bit FECF, and flags for their options.
	unified        bool
	fixedCountBits int  // 0 where the length of the count is a setting
	headBytes      int  // the start of a frame that gives its length
	segments       bool // a packet or message can be cut without a pointer
	truncates      bool
	hasInserts     bool
	signalsInserts bool // an insert zone comes and goes, and gives its own length
	securityMask   []byte
	// readFormat reads the keys that only this format has.
	readFormat func(*config.Section, *plan) format
}

// preset is a protocol with its defaults.
type preset struct {
	*protocol
	profile      string
	nominalBps   float64
	scids        []int // the first is sent, and all are accepted
	rsInterleave int
	insertZone   int
	staticOCF    bool
	jpss         bool
}

func jpssPreset(name string, scid int) preset {
	return preset{
		protocol: &aosProtocol, profile: name, nominalBps: 25e6, scids: []int{scid},
		rsInterleave: 5, insertZone: 9, staticOCF: true, jpss: true,
	}
}

var presets = []preset{
	{protocol: &ngslpProtocol, profile: "ngslp"},
	{protocol: &uslpProtocol, profile: "uslp"},
	{protocol: &tcProtocol, profile: "tc"},
	{protocol: &tmProtocol, profile: "tm", rsInterleave: 4},
	{protocol: &aosProtocol, profile: "aos", nominalBps: 15e6, rsInterleave: 4},
	jpssPreset("jpss2", 177),
	jpssPreset("jpss3", 178),
	jpssPreset("jpss4", 179),
	{protocol: &aosProtocol, profile: "npp", nominalBps: 15e6, scids: []int{157, 159}, rsInterleave: 4, jpss: true},
}

func presetNamed(profile string) preset {
	return presets[slices.IndexFunc(presets, func(p preset) bool { return p.profile == profile })]
}

// Profiles returns the protocols ngslp, uslp, tc, tm and aos, and the presets of the JPSS satellites.
func Profiles() []session.Profile {
	var profiles []session.Profile
	for _, p := range presets {
		profiles = append(profiles, session.Profile{
			Name: p.profile, Section: p.name, NominalBps: p.nominalBps,
			Configure: func(section *config.Section, link session.Link) session.Plan {
				return configure(section, section, link)
			},
			ConfigureApart: configure,
		})
	}
	return profiles
}
