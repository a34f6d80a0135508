/* The name, the description and the class of each status, and the library's version. */
#include <arcline/status.h>

#include <stddef.h>

#include "core/util.h"

struct status_info {
	enum arc_status status;
	const char *name;
	const char *text;
};

static const struct status_info statuses[] = {
	{ARC_OK, "ok", "done"},
	{ARC_NOT_FOUND, "not_found", "not found"},
	{ARC_NOT_STORED, "not_stored", "not stored"},
	{ARC_EXISTS, "exists", "the item exists, or changed since its CAS token was read"},
	{ARC_TYPE_MISMATCH, "type_mismatch", "the key holds another type of item"},
	{ARC_NOT_NUMERIC, "not_numeric", "the value is not a decimal number"},
	{ARC_NOT_FOUND_ELEMENT, "not_found_element", "no such element"},
	{ARC_ELEMENT_EXISTS, "element_exists", "the element exists"},
	{ARC_NOT_EXIST, "not_exist", "the set does not hold the value"},
	{ARC_OVERFLOWED, "overflowed", "the collection is full"},
	{ARC_OUT_OF_RANGE, "out_of_range", "out of the collection's range"},
	{ARC_UNREADABLE, "unreadable", "the collection is not readable yet"},
	{ARC_BKEY_MISMATCH, "bkey_mismatch", "the b+tree holds the other kind of bkey"},
	{ARC_EFLAG_MISMATCH, "eflag_mismatch", "the element's flag lacks the bytes to update"},
	{ARC_NOTHING_TO_UPDATE, "nothing_to_update", "there is nothing to update"},
	{ARC_ATTR_NOT_FOUND, "attr_not_found", "the item has no such attribute"},
	{ARC_ATTR_BAD_VALUE, "attr_bad_value", "the item cannot take that attribute value"},
	{ARC_DENIED, "denied", "the server denied the request"},
	{ARC_INVALID_ARGUMENT, "invalid_argument", "invalid argument"},
	{ARC_KEY_EMPTY, "key_empty", "the key is empty"},
	{ARC_KEY_TOO_LONG, "key_too_long",
         "the key is too long (memcached takes 250 bytes, Arcus 4000)"},
	{ARC_KEY_BAD_BYTE, "key_bad_byte", "the key holds a space or a control byte"},
	{ARC_BAD_PREFIX, "bad_prefix",
         "the key's prefix (before the first colon) may hold only letters, digits and _-+."},
	{ARC_BAD_EXPIRY, "bad_expiry",
         "the expiry must be a lifetime of 1 s or more, or a Unix time, and end by January 2038"},
	{ARC_TOO_LARGE, "too_large", "the value or request is too large"},
	{ARC_UNSUPPORTED, "unsupported", "the server does not support this request"},
	{ARC_WRONG_CONTEXT, "wrong_context", "the call is not allowed here"},
	{ARC_READ_ONLY, "read_only", "the client is read-only"},
	{ARC_QUEUE_FULL, "queue_full", "the queue is full"},
	{ARC_TIMEOUT, "timeout", "the request timed out"},
	{ARC_CANCELLED, "cancelled", "the request was cancelled"},
	{ARC_CLOSED, "closed", "the worker is closed"},
	{ARC_NO_NODES, "no_nodes", "the cluster has no nodes"},
	{ARC_NODE_DOWN, "node_down", "the node is down"},
	{ARC_CONNECTION_LOST, "connection_lost", "the connection was lost"},
	{ARC_PROTOCOL_ERROR, "protocol_error", "protocol error in the server's reply"},
	{ARC_SERVER_ERROR, "server_error", "the server reported an error"},
	{ARC_CLIENT_ERROR, "client_error", "the server refused the command"},
	{ARC_SERVER_NO_MEMORY, "server_no_memory", "the server is out of memory"},
	{ARC_NO_MEMORY, "no_memory", "out of memory"},
	{ARC_UNKNOWN_SERVICE, "unknown_service", "unknown service code"},
	{ARC_DISCOVERY_FAILED, "discovery_failed", "the node list could not be read"},
	{ARC_DRIVER_FAILED, "driver_failed", "the network driver could not start"},
	{ARC_PENDING, "pending", "the request has not completed"},
	{ARC_NOT_RUN, "not_run", "not run, since an earlier command ended its pipe"},
	{ARC_PIPE_ERROR, "pipe_error", "the server ended the pipe"},
	{ARC_NOT_MASTER, "not_master", "the node is not its group's master"},
	{ARC_DEFERRED, "deferred", "no cluster can be reached, so the write waits"},
	{ARC_UNDECODABLE, "undecodable", "the stored value cannot be decoded"},
	{ARC_EXPANDS_TOO_FAR, "expands_too_far", "the stored value expands past the limit"},
	{ARC_LOAD_FAILED, "load_failed", "the loader failed"},
};

static const struct status_info *
find_status(enum arc_status status)
{
	static const struct status_info unknown = {ARC_OK, "unknown", "unknown status"};

	for (size_t i = 0; i < ARC_DIM(statuses); i++)
		if (statuses[i].status == status)
			return &statuses[i];
	return &unknown;
}

enum arc_status_class
arc_status_classify(enum arc_status status)
{
	if (status == ARC_OK)
		return ARC_CLASS_OK;
	if (status < ARC_INVALID_ARGUMENT)
		return ARC_CLASS_DECLINED;
	return status < ARC_QUEUE_FULL ? ARC_CLASS_BAD_INPUT : ARC_CLASS_FAILURE;
}

const char *
arc_status_name(enum arc_status status)
{
	return find_status(status)->name;
}

const char *
arc_status_text(enum arc_status status)
{
	return find_status(status)->text;
}

const char *
arc_version(void)
{
	return ARC_VERSION_TEXT;
}
