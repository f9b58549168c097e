# Methods for the originals' own classes, so that their saved results open without them.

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
  summary.sensRange = list(ours = "summary.ironwalk_sensRange", generics = "plot")
)

.onLoad <- function(libname, pkgname) {
  register_bare_methods()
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
      name <- paste(generic, class, sep = ".")
      method <- get(paste(generic, classes[[class]]$ours, sep = "."), ours)
      if (length(parts) == 1) {
        return(offer_method(get(generic, ours, mode = "function"), name, method))
      }
      offer <- function(...) offer_method(getExportedValue(parts[1], generic), name, method)
      setHook(packageEvent(parts[1], "onLoad"), offer)
      if (isNamespaceLoaded(parts[1])) offer()
    })
  }
}

#' Register a method unless there is one, and only until another package brings its own
#'
#' R announces each method that a package overwrites as it loads. So ours is an active binding,
#' which withdraws when the loader looks at it or when anything is assigned to it.
#'
#' @param generic Function: an S3 generic.
#' @param name String: the method's name, `generic.class`.
#' @param method Function.
#' @noRd
offer_method <- function(generic, name, method) {
  force(name)
  force(method)
  home <- if (is.primitive(generic)) baseenv() else topenv(environment(generic))
  table <- home[[".__S3MethodsTable__."]]
  if (!is.environment(table) || exists(name, table, inherits = FALSE)) {
    return(invisible())
  }
  is_loader <- function(call) identical(call[[1]], quote(registerS3methods))
  makeActiveBinding(name, env = table, function(value) {
    loading <- vapply(sys.calls(), is_loader, NA)
    if (missing(value) && !any(loading)) {
      return(method)
    }
    rm(list = name, envir = table)
    if (!missing(value)) assign(name, value, envir = table)
    NULL
  })
}
