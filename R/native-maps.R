# Shims, as in native-verbs.R, of purrr's maps.

# What purrr's suffixes promise of each value.
map_templates <- list(NULL, "_dbl" = 0, "_int" = 0L, "_lgl" = NA)

map_shims <- list(
  map = function(.x, .f, ...) {
    f <- as_mapper(arguments_as_code(.f)[[1]], .f)
    mapped(.x, function(x) f(x, ...), template)
  },
  map2 = function(.x, .y, .f, ...) {
    mapped_together(list(.x, .y), as_mapper(arguments_as_code(.f)[[1]], .f), template, ...)
  },
  imap = function(.x, .f, ...) {
    keys <- if (is.null(names(.x))) seq_along(.x) else names(.x)
    mapped_together(list(.x, keys), as_mapper(arguments_as_code(.f)[[1]], .f), template, ...)
  },
  pmap = function(.l, .f, ...) {
    mapped_together(columns_of(.l), as_mapper(arguments_as_code(.f)[[1]], .f), template, ...)
  }
)

purrr_shims <- unlist(unname(Map(function(template, suffix) {
  with_template <- function(f) {
    `body<-`(f, value = do.call(substitute, list(body(f), list(template = template))))
  }
  stats::setNames(lapply(map_shims, with_template), paste0("purrr::", names(map_shims), suffix))
}, map_templates, names(map_templates))))

# These suffixes bind the values together.
map_binders <- alist("_df" = dplyr::bind_rows, "_dfr" = dplyr::bind_rows, "_dfc" = dplyr::bind_cols)

purrr_shims <- c(purrr_shims, unlist(unname(Map(function(binder, suffix) {
  maps <- purrr_shims[paste0("purrr::", c("map", "map2", "imap", "pmap"))]
  bound <- lapply(maps, function(f) {
    `body<-`(f, value = bquote({
      if (".id" %in% names(list(...))) untranslatable(unknown_option)
      .(binder)(.(body(f)))
    }))
  })
  stats::setNames(bound, paste0(names(maps), suffix))
}, map_binders, names(map_binders)))))

purrr_shims$`purrr::reduce` <- function(.x, .f, .init) {
  f <- as_mapper(arguments_as_code(.f)[[1]], .f)
  if (missing(.init)) Reduce(f, .x) else Reduce(f, .x, .init)
}

purrr_shims$`purrr::accumulate` <- function(.x, .f, .init) {
  f <- as_mapper(arguments_as_code(.f)[[1]], .f)
  values <- if (missing(.init)) Reduce(f, .x, accumulate = TRUE) else Reduce(f, .x, .init, , TRUE)
  if (is.null(names(.x))) values else forget_labels(values)
}

#' What purrr makes of a formula, a function, or the name or position of an item
#'
#' @inheritParams read_formula
#' @noRd
as_mapper <- function(argument, value) {
  if (computed_by_r(is_formula_code, argument$code)) {
    body <- computed_by_r(mapper_body, argument$code)
    return(function(...) {
      given <- list(...)
      names(given) <- paste0("*", seq_along(given))
      argument$among(body, c(given, list(. = given[[1]], .x = given[[1]]),
                             if (length(given) > 1) list(.y = given[[2]])))
    })
  }
  if (is.function(value)) {
    return(value)
  }
  if (!is.vector(value) || length(value) != 1) untranslatable("needs a function or a formula")
  function(x) x[[value]]
}

#' The one side of a formula, with a plain name for each of `..1`, `..2` and so on
#'
#' @inheritParams formula_terms
#' @noRd
mapper_body <- function(code) {
  stopifnot(length(code) == 2, !"..." %in% all.names(code))
  dots <- grep("^[.][.][0-9]+$", all.names(code), value = TRUE)
  do.call(substitute, list(code[[2]], sapply(dots, function(x) as.name(sub("..", "*", x)))))
}

#' @param items Vector or list.
#' @param f Function of one item.
#' @param template The `FUN.VALUE` of [vapply()], or `NULL` for a list.
#' @noRd
mapped <- function(items, f, template) {
  if (is.null(template)) {
    return(lapply(items, f))
  }
  vapply(items, f, template, USE.NAMES = !is.null(names(items)))
}

#' @param lists List of vectors or lists, each of one length or of length 1.
#' @inheritParams mapped
#' @param ... Further arguments of `f`.
#' @noRd
mapped_together <- function(lists, f, template, ...) {
  size <- max(lengths(lists))
  stopifnot(lengths(lists) %in% c(1, size))
  item <- function(x, place) x[[if (length(x) == 1) 1 else place]]
  each <- function(place) do.call(f, c(lapply(lists, item, place), list(...)))
  values <- mapped(seq_len(size), each, template)
  if (is.null(names(lists[[1]]))) unname(values) else forget_labels(values)
}
