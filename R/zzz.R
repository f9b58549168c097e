# What loading the package does. It offers methods for the originals' own classes, so that their
# saved results open without them.

#' The classes of other packages that our methods also serve
#'
#' Each entry is named by the bare class and holds `ours`, the class whose methods stand in, and
#' their `generics`. Write a generic of a suggested package as `"package::generic"`.
#' @noRd
bare_classes <- list(
  MHposterior = list(
    ours = "ironwalk_MHposterior",
    generics = c("print", "summary", "plot", "as.matrix", "as.mcmc", "posterior::as_draws")
  ),
  metropolis = list(ours = "ironwalk_metropolis", generics = batch_generics),
  morph.metropolis = list(ours = "ironwalk_metropolis", generics = batch_generics),
  tempering = list(ours = "ironwalk_metropolis", generics = batch_generics),
  modMCMC = list(
    ours = "ironwalk_modMCMC",
    generics = c("print", "summary", "plot", "hist", "pairs", "as.mcmc", "posterior::as_draws")
  ),
  modCost = list(ours = "ironwalk_modCost", generics = "plot"),
  modFit = list(
    ours = "ironwalk_modFit",
    generics = c("print", "summary", "plot", "coef", "residuals", "deviance", "df.residual")
  ),
  summary.modFit = list(ours = "summary.ironwalk_modFit", generics = "print"),
  sensRange = list(ours = "ironwalk_sensRange", generics = c("summary", "plot")),
  summary.sensRange = list(ours = "summary.ironwalk_sensRange", generics = "plot"),
  sensFun = list(ours = "ironwalk_sensFun", generics = c("summary", "plot", "pairs")),
  summary.sensFun = list(ours = "summary.ironwalk_sensFun", generics = c("print", "plot")),
  collin = list(ours = "ironwalk_collin", generics = c("print", "plot")),
  modCRL = list(ours = "ironwalk_modCRL", generics = c("summary", "plot", "hist", "pairs"))
)

# The objects that every native run uses. R reads each from disk at its first use, which together
# takes as long as a short run, and would be repeated in every forked process.
engine_objects <- local({
  home <- topenv()
  found <- c("user_function", "choose_backend", "finish_run", "run_audited")
  repeat {
    functions <- Filter(is.function, mget(found, home))
    named <- unlist(lapply(functions, function(f) all.names(body(f))))
    new <- setdiff(intersect(named, ls(home)), found)
    if (!length(new)) break
    found <- c(found, new)
  }
  found
})

.onLoad <- function(libname, pkgname) {
  register_bare_methods()
  mget(engine_objects, topenv())
}

.onAttach <- function(libname, pkgname) {
  attached <- as.environment(paste0("package:", pkgname))
  # Our `ode()` is meant to mask deSolve's. `library()` reports masking only if there is more.
  if (!masks_more_than_ode(attached)) assign(".conflicts.OK", TRUE, attached)
}

#' Whether a name of ours is also elsewhere on the search path, but for deSolve's `ode()`
#'
#' @param attached Environment: the package, as it is attached.
#' @noRd
masks_more_than_ode <- function(attached) {
  ours <- ls(attached)
  for (place in setdiff(search(), attr(attached, "name"))) {
    shared <- intersect(ours, names(as.environment(place)))
    if (length(setdiff(shared, if (place == "package:deSolve") "ode"))) {
      return(TRUE)
    }
  }
  FALSE
}

#' Offer our methods for each bare class
#'
#' @param classes List shaped as `bare_classes`.
#' @noRd
register_bare_methods <- function(classes = bare_classes) {
  ours <- topenv()
  for (class in names(classes)) {
    lapply(strsplit(classes[[class]]$generics, "::", fixed = TRUE), function(parts) {
      generic <- parts[length(parts)]
      method <- get(paste(generic, classes[[class]]$ours, sep = "."), ours)
      if (length(parts) == 1) {
        return(offer_method(generic, class, method, ours))
      }
      offer <- function(...) offer_method(generic, class, method, asNamespace(parts[1]))
      setHook(packageEvent(parts[1], "onLoad"), offer)
      if (isNamespaceLoaded(parts[1])) offer()
    })
  }
}

#' Register a method unless there is one. A package that loads later replaces it with its own.
#'
#' @param generic,class Strings.
#' @param method Function.
#' @param home Environment in which the generic is visible.
#' @noRd
offer_method <- function(generic, class, method, home) {
  if (is.null(utils::getS3method(generic, class, optional = TRUE, envir = home))) {
    # Given a namespace, R would also list the method among that package's own.
    registerS3method(generic, class, method, new.env(parent = home))
  }
}
