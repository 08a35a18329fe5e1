# @package _global_
# The defaults on the paper's five sizes.
hydra:
  sweeper:
    params:
      case: 39_epri,118_ieee,300_ieee,500_goc,2383wp_k
