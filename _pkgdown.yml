# docs/ holds pages that are written by hand.
destination: site

template:
  bootstrap: 5

reference:
  - title: Sampling with no tuning
    contents:
      - ironwalk
      - parameters
      - kernels
      - kernel_emulator
      - resume
      - modes
      - last_run
      - failures
      - summary.ironwalk
      - confint.ironwalk
      - plot.ironwalk
      - as.array.ironwalk
      - plot_intervals
      - window.ironwalk
      - tidy.ironwalk
      - derive
      - model-comparison
  - title: The maximum of a density
    contents:
      - find_mode
      - summary.ironwalk_mode
      - profile.ironwalk_mode
  - title: Native execution
    desc: How a function written in R runs without R, and how to tell whether yours does.
    contents:
      - native-densities
      - inspect_density
      - as_native
      - as_gradient
      - run_info
  - title: In place of mcmc
    contents:
      - metrop
      - temper
      - morph.metrop
      - morph
      - batch-methods
      - initseq
      - olbm
  - title: In place of FME and deSolve
    contents:
      - modMCMC
      - modMCMC-methods
      - modCost
      - modFit
      - modFit-methods
      - sensRange
      - sensRange-methods
      - sensFun
      - sensFun-methods
      - collin
      - modCRL
      - modCRL-methods
      - designs
      - pseudoOptim
      - obsplot
      - cross2long
      - gaussianWeights
      - ode
  - title: In place of MCMCpack and MHadaptive
    contents:
      - MCMCmetrop1R
      - Metro_Hastings
      - BCI
  - title: The package
    contents:
      - ironwalk-package
