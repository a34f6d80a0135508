/**
 * @file
 * Results and errors. Every function here is thread safe and returns static text.
 */
#ifndef ARCLINE_STATUS_H
#define ARCLINE_STATUS_H

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** The result of a call or a request. Numbers are stable; later releases add more. */
enum arc_status {
	ARC_OK = 0,

	/* ARC_CLASS_DECLINED */
	ARC_NOT_FOUND = 1,     /**< A miss. */
	ARC_NOT_STORED = 2,    /**< The condition of add, replace, append or prepend failed. */
	ARC_EXISTS = 3,        /**< The CAS token is out of date, or the key to create is taken. */
	ARC_TYPE_MISMATCH = 4, /**< The key holds another type of item. */
	ARC_NOT_NUMERIC = 5,   /**< incr or decr met a value that is no decimal number. */
	ARC_NOT_FOUND_ELEMENT = 6,
	ARC_ELEMENT_EXISTS = 7,
	ARC_NOT_EXIST = 8,     /**< The set does not hold the value. */
	ARC_OVERFLOWED = 9,    /**< The collection is full, and its overflow action is error. */
	ARC_OUT_OF_RANGE = 10, /**< Of a list, of maxbkeyrange, or within what was trimmed. */
	ARC_UNREADABLE = 11,
	ARC_BKEY_MISMATCH = 12,  /**< The tree holds the other kind of bkey. */
	ARC_EFLAG_MISMATCH = 13, /**< The element's flag lacks the bytes to update. */
	ARC_NOTHING_TO_UPDATE = 14,
	ARC_ATTR_NOT_FOUND = 15, /**< The item's type has no such attribute. */
	ARC_ATTR_BAD_VALUE = 16,
	ARC_DENIED = 17,

	/* ARC_CLASS_BAD_INPUT */
	ARC_INVALID_ARGUMENT = 100,
	ARC_KEY_EMPTY = 101,
	ARC_KEY_TOO_LONG = 102, /**< Over 4,000 bytes for Arcus, or 250 for memcached. */
	ARC_KEY_BAD_BYTE = 103, /**< A space or a control byte. */
	ARC_BAD_PREFIX = 104,   /**< Arcus refused the text before the key's first colon. */
	ARC_BAD_EXPIRY = 105,
	ARC_TOO_LARGE = 106,     /**< Over the server's limit, or one that an option sets. */
	ARC_UNSUPPORTED = 107,   /**< The key's server lacks the feature. Nothing was sent. */
	ARC_WRONG_CONTEXT = 108, /**< The call is not allowed from this callback or thread. */
	ARC_READ_ONLY = 109,     /**< A write, with the `read-only` option on. */

	/* ARC_CLASS_FAILURE */
	ARC_QUEUE_FULL = 200, /**< Poll, then try again. */
	ARC_TIMEOUT = 201,
	ARC_CANCELLED = 202,
	ARC_CLOSED = 203,    /**< The worker is closing or is not open. */
	ARC_NO_NODES = 204,  /**< The cluster's node list is empty. */
	ARC_NODE_DOWN = 205, /**< The key's node is down or silent. Nothing was sent. */
	ARC_CONNECTION_LOST = 206,
	ARC_PROTOCOL_ERROR = 207, /**< A malformed or oversized reply; the connection was reset. */
	ARC_SERVER_ERROR = 208,   /**< SERVER_ERROR, with a text that has no status of its own. */
	ARC_CLIENT_ERROR = 209,   /**< CLIENT_ERROR or ERROR, likewise. */
	ARC_SERVER_NO_MEMORY = 210,
	ARC_NO_MEMORY = 211,
	ARC_UNKNOWN_SERVICE = 212,
	ARC_DISCOVERY_FAILED = 213,
	ARC_DRIVER_FAILED = 214,
	ARC_PENDING = 215,     /**< A wait ended before its request did. */
	ARC_NOT_RUN = 216,     /**< An earlier command ended its pipe. It had no effect. */
	ARC_PIPE_ERROR = 217,  /**< The server ended the pipe without reporting on this command. */
	ARC_NOT_MASTER = 218,  /**< A replica refused the write, which had no effect. */
	ARC_DEFERRED = 219,    /**< No cluster can be reached; the write waits in `outage-queue`. */
	ARC_UNDECODABLE = 220, /**< The value is there, but corrupt or not what its flags say. */
	ARC_EXPANDS_TOO_FAR = 221, /**< Its gzip yields more than the codec's max_expanded. */
	ARC_LOAD_FAILED = 222,     /**< For a loader to report that its source failed. */
};

/** Kinds of status. The numbers are the programs' exit statuses. */
enum arc_status_class {
	ARC_CLASS_OK = 0,
	ARC_CLASS_DECLINED = 1,  /**< The server answered no. */
	ARC_CLASS_BAD_INPUT = 2, /**< The same call will fail again. */
	ARC_CLASS_FAILURE = 3,   /**< The cluster, the network or a resource failed. */
};

/** Why a set-up call failed. Written only on failure. */
struct arc_error {
	enum arc_status status;
	char message[508]; /**< One line that names the cause. */
};

/** The kind of a status, including one that a later release adds. */
enum arc_status_class arc_status_classify(enum arc_status status);

/** A stable identifier, such as "not_found". */
const char *arc_status_name(enum arc_status status);

/** A phrase for people, such as "the key is empty". */
const char *arc_status_text(enum arc_status status);

/** The library's version, as "major.minor.patch". */
const char *arc_version(void);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
