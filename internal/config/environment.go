package config

import "github.com/spf13/viper"

// NewEnvironment layers SPACEGW_* variables over defaults and under flags. It is for
// text values only: viper converts other types silently.
func NewEnvironment() *viper.Viper {
	settings := viper.New()
	settings.SetEnvPrefix("spacegw")
	settings.AutomaticEnv()
	return settings
}
