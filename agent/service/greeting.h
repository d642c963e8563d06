/*
 * The log lines that say where an input listens, what a store keeps and where an output sends. The main thread writes
 * them when the agent starts, and when a reload opens a part.
 */
#pragma once

#include "agent/service/parts.h"

void greet_input(const struct source *source);
void greet_store(const struct parts *parts, const struct routed_store *configured);
void greet_output(const struct output *output);
/* Logs every part, and then "ready". With the built-in configuration it adds hints for a first try. */
void greet(const struct parts *parts);
