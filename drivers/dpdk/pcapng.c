/* Writes the blocks of a pcapng file. */
#include "dpdk/pcapng.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/alloc.h"
#include "core/error.h"

enum block_type {
	BLOCK_INTERFACE = 1,
	BLOCK_STATISTICS = 5,
	BLOCK_PACKET = 6,
	BLOCK_SECTION = 0x0a0d0d0a,
};

enum option_code {
	OPTION_END = 0,
	SECTION_APPLICATION = 4,
	INTERFACE_NAME = 2,
	INTERFACE_TIME_RESOLUTION = 9,
	PACKET_FLAGS = 2,
	PACKET_QUEUE = 6,
	STATISTICS_DROPPED = 5,
};

#define BYTE_ORDER_MAGIC 0x1a2b3c4d
#define APPLICATION "Arcline "
/* Where put_head() writes that: the text of the section's first option. */
#define APPLICATION_AT 28
#define LINK_ETHERNET 1
#define NANOSECONDS 9
#define FLAG_INBOUND 1
#define FLAG_OUTBOUND 2
/* More than any block takes beside a frame's bytes. */
#define BLOCK_OVERHEAD ((size_t)64)
#define BUFFER_SIZE ((size_t)2 * ARC_PCAPNG_SNAP_MAX)

struct arc_pcapng {
	char *path;
	int fd;
	int failure; /* the errno of a write */
	uint64_t size_limit;
	uint64_t size; /* of the file, without the buffer */
	size_t used;
	char buffer[BUFFER_SIZE];
};

static void
put(struct arc_pcapng *file, const void *data, size_t len)
{
	memcpy(file->buffer + file->used, data, len);
	for (file->used += len; file->used % sizeof(uint32_t) != 0; file->used++)
		file->buffer[file->used] = 0;
}

static void
put_word(struct arc_pcapng *file, uint32_t word)
{
	put(file, &word, sizeof(word));
}

static void
put_halves(struct arc_pcapng *file, uint16_t first, uint16_t second)
{
	const uint16_t halves[] = {first, second};

	put(file, halves, sizeof(halves));
}

static void
put_option(struct arc_pcapng *file, enum option_code code, const void *value, size_t len)
{
	put_halves(file, code, (uint16_t)len);
	put(file, value, len);
}

/* Returns what end_block() needs. */
static size_t
begin_block(struct arc_pcapng *file, enum block_type type)
{
	size_t start = file->used;

	put_word(file, type);
	put_word(file, 0);
	return start;
}

static size_t
begin_timed_block(struct arc_pcapng *file, enum block_type type, uint64_t time)
{
	size_t start = begin_block(file, type);

	put_word(file, 0); /* the interface */
	put_word(file, (uint32_t)(time >> 32));
	put_word(file, (uint32_t)time);
	return start;
}

static void
end_block(struct arc_pcapng *file, size_t start)
{
	uint32_t len;

	put_halves(file, OPTION_END, 0);
	len = (uint32_t)(file->used + sizeof(len) - start);
	put_word(file, len);
	memcpy(file->buffer + start + sizeof(uint32_t), &len, sizeof(len));
}

static void
put_head(struct arc_pcapng *file, const char *interface, uint32_t snap_len)
{
	static const char application[] = APPLICATION ARC_VERSION_TEXT;
	size_t start = begin_block(file, BLOCK_SECTION);

	put_word(file, BYTE_ORDER_MAGIC);
	put_halves(file, 1, 0);                               /* the format's version */
	put(file, &(uint64_t){UINT64_MAX}, sizeof(uint64_t)); /* its length is not known */
	put_option(file, SECTION_APPLICATION, application, sizeof(application) - 1);
	end_block(file, start);

	start = begin_block(file, BLOCK_INTERFACE);
	put_halves(file, LINK_ETHERNET, 0);
	put_word(file, snap_len);
	put_option(file, INTERFACE_NAME, interface, strlen(interface));
	put_option(file, INTERFACE_TIME_RESOLUTION, &(uint8_t){NANOSECONDS}, 1);
	end_block(file, start);
}

/* Cuts off the block that a failed write left unfinished, `done` bytes into the buffer. */
static void
keep_whole_blocks(struct arc_pcapng *file, size_t done)
{
	size_t whole = 0;

	for (uint32_t len = 0; whole + len <= done;) {
		whole += len;
		memcpy(&len, file->buffer + whole + sizeof(uint32_t), sizeof(len));
	}
	if (ftruncate(file->fd, (off_t)(file->size + whole)) == 0)
		file->size += whole;
}

bool
arc_pcapng_flush(struct arc_pcapng *file)
{
	size_t done = 0;

	while (file->failure == 0 && done < file->used) {
		ssize_t count = write(file->fd, file->buffer + done, file->used - done);

		if (count >= 0) {
			done += (size_t)count;
		} else if (errno != EINTR) {
			file->failure = errno;
			keep_whole_blocks(file, done);
		}
	}
	if (file->failure == 0)
		file->size += done;
	file->used = 0;
	return file->failure == 0;
}

bool
arc_pcapng_add(struct arc_pcapng *file, const struct arc_pcapng_frame *frame)
{
	/* With the statistics that end the file. */
	size_t room = frame->len + 2 * BLOCK_OVERHEAD;
	uint32_t flags = frame->is_outbound ? FLAG_OUTBOUND : FLAG_INBOUND;
	size_t start;

	if (file->size + file->used + room > file->size_limit ||
	    (file->used + room > BUFFER_SIZE && !arc_pcapng_flush(file)))
		return false;
	start = begin_timed_block(file, BLOCK_PACKET, frame->time);
	put_word(file, frame->len);
	put_word(file, frame->full_len);
	put(file, frame->data, frame->len);
	put_option(file, PACKET_FLAGS, &flags, sizeof(flags));
	put_option(file, PACKET_QUEUE, &(uint32_t){frame->queue}, sizeof(uint32_t));
	end_block(file, start);
	return true;
}

static bool
is_our_capture(int fd)
{
	const uint32_t type = BLOCK_SECTION;
	char head[APPLICATION_AT + sizeof(APPLICATION) - 1];

	return read(fd, head, sizeof(head)) == sizeof(head) &&
	       memcmp(head, &type, sizeof(type)) == 0 &&
	       memcmp(head + APPLICATION_AT, APPLICATION, sizeof(head) - APPLICATION_AT) == 0;
}

/* Why what is at path must stay, or NULL. */
static const char *
reason_to_keep(const char *path, const struct stat *about)
{
	const char *reason = NULL;
	int fd;

	if (!S_ISREG(about->st_mode))
		return "something that is not a plain file has that name";
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
	if (fd < 0)
		return arc_errno_text(errno);
	if (flock(fd, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK)
		reason = "another capture is writing it";
	else if (about->st_size > 0 && !is_our_capture(fd))
		reason = "it exists and is not a capture of Arcline's";
	close(fd);
	return reason;
}

/* Always a new file: an old one keeps its mode, and whoever has it open. Returns why not, or NULL.
 */
static const char *
create_file(struct arc_pcapng *file)
{
	struct stat about;

	if (lstat(file->path, &about) == 0) {
		const char *reason = reason_to_keep(file->path, &about);

		if (reason != NULL)
			return reason;
		if (unlink(file->path) != 0)
			return arc_errno_text(errno);
	}
	file->fd = open(file->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
	if (file->fd < 0)
		return arc_errno_text(errno);
	flock(file->fd, LOCK_EX | LOCK_NB);
	return NULL;
}

static void
free_file(struct arc_pcapng *file)
{
	arc_free(file->path);
	arc_free(file);
}

enum arc_status
arc_pcapng_create(const char *path, const char *interface, uint32_t snap_len, uint64_t size_limit,
                  struct arc_pcapng **result, struct arc_error *error)
{
	struct arc_pcapng *file = arc_alloc(1, sizeof(*file));
	const char *reason;

	if (file != NULL)
		file->path = arc_strdup(path);
	if (file == NULL || file->path == NULL) {
		arc_free(file);
		return arc_fail(error, ARC_NO_MEMORY, "out of memory for a capture");
	}
	reason = create_file(file);
	if (reason != NULL) {
		free_file(file);
		return arc_fail(error, ARC_INVALID_ARGUMENT, "cannot capture to '%.300s': %s", path,
		                reason);
	}
	file->size_limit = size_limit;
	put_head(file, interface, snap_len);
	if (!arc_pcapng_flush(file))
		return arc_pcapng_close(file, 0, 0, error);
	*result = file;
	return ARC_OK;
}

enum arc_status
arc_pcapng_close(struct arc_pcapng *file, uint64_t time, uint64_t dropped, struct arc_error *error)
{
	size_t start = begin_timed_block(file, BLOCK_STATISTICS, time);
	enum arc_status status = ARC_OK;

	put_option(file, STATISTICS_DROPPED, &dropped, sizeof(dropped));
	end_block(file, start);
	arc_pcapng_flush(file);
	/* A child of fork() may hold the descriptor too. */
	flock(file->fd, LOCK_UN);
	if (close(file->fd) != 0 && file->failure == 0)
		file->failure = errno;
	if (file->failure != 0)
		status = arc_fail(error, ARC_DRIVER_FAILED, "cannot write the capture '%.300s': %s",
		                  file->path, arc_errno_text(file->failure));
	free_file(file);
	return status;
}

const char *
arc_pcapng_path(const struct arc_pcapng *file)
{
	return file->path;
}
