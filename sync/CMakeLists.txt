anamed_library(sync USES ede net PACKAGES libcrypto)
anamed_optimise_for_size(sync)
