"""From a study's runs to each output's posterior, its indices and its warnings."""
