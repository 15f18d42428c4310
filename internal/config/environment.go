package config

import (
	"sync/atomic"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"
)

// DefaultFile is read unless a flag or SPACEGW_CONFIG names another.
const DefaultFile = ServiceDirectory + "/spacegw.yaml"

// ServiceDirectory holds the files that are taken to be the packaged service's.
const ServiceDirectory = "/etc/spacegw"

// settingAnnotation marks a flag with the setting that it gives.
const settingAnnotation = "spacegw_setting"

// commandFlags are the process's, as its environment is.
var commandFlags atomic.Pointer[pflag.FlagSet]

// AddSettingFlag adds a flag that overrides a top-level setting, or with the key "config" names the file.
func AddSettingFlag(flags *pflag.FlagSet, key, name, shorthand, fallback, usage string) *string {
	value := flags.StringP(name, shorthand, fallback, usage)
	flags.Lookup(name).Annotations = map[string][]string{settingAnnotation: {key}}
	return value
}

// UseFlags gives every later NewEnvironment the running command's flags.
func UseFlags(flags *pflag.FlagSet) { commandFlags.Store(flags) }

// NewEnvironment layers the top-level settings: a flag over a SPACEGW_* variable over the file, which
// the caller merges in. It is for text values only: viper converts other types silently.
func NewEnvironment() *viper.Viper {
	settings := viper.New()
	settings.SetEnvPrefix("spacegw")
	settings.AutomaticEnv()
	if flags := commandFlags.Load(); flags != nil {
		flags.VisitAll(func(flag *pflag.Flag) {
			for _, key := range flag.Annotations[settingAnnotation] {
				_ = settings.BindPFlag(key, flag) // it fails only for a nil flag
			}
		})
	}
	return settings
}

// Settings is NewEnvironment with a file's top-level settings. Their faults go to root's document.
func Settings(root *Section) *viper.Viper {
	settings := NewEnvironment()
	file := map[string]any{}
	for key, value := range map[string]string{
		"control": root.Path("control", ""), "state_dir": root.Path("state_dir", ""), "http": Value(root, "http", "", ParseLocalEndpoint),
	} {
		if value != "" {
			file[key] = value
		}
	}
	_ = settings.MergeConfigMap(file) // it cannot fail
	return settings
}
