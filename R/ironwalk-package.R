#' @keywords internal
#' @useDynLib ironwalk, .registration = TRUE
#' @import coda
"_PACKAGE"
